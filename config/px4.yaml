# Input from PX4 1.14 or later over uXRCE-DDS. Give this file first, and your own scene after it.
# It needs px4_msgs. A _vN at the end of a topic's name is found without being written here.
# The topics are relative, so give PX4's client the controller's namespace.
/**:
  ros__parameters:
    ros:
      input: px4
      imu_topic: fmu/out/vehicle_attitude
      odom_topic: fmu/out/vehicle_odometry
    estimator:
      # What a small autopilot's estimate is typically wrong by. Yaw rests on a compass.
      floor_deg: [0.3, 0.3, 1.0]
