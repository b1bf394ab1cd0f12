# Input from MAVROS, for PX4 or ArduPilot. Give this file first, and your own scene after it.
# The topics are relative, so start MAVROS in the controller's namespace.
/**:
  ros__parameters:
    ros:
      imu_topic: mavros/imu/data               # imu/data_raw has no attitude
      odom_topic: mavros/local_position/odom
    origin:
      fix_topic: mavros/global_position/global  # used only for places in latitude and longitude
    estimator:
      # What a small autopilot's estimate is typically wrong by. Yaw rests on a compass.
      floor_deg: [0.3, 0.3, 1.0]
