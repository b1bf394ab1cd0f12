# A place on the WGS 84 ellipsoid.

float64 latitude_deg
float64 longitude_deg
float64 height_m   # above the ellipsoid, as in sensor_msgs/NavSatFix
