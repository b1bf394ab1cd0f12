<?xml version="1.0" encoding="UTF-8"?>
<!-- A restarted node is often found only at a periodic announcement, by default 3 s apart. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="rife_ros" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseAnnouncement>
            <sec>0</sec>
            <nanosec>300000000</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
