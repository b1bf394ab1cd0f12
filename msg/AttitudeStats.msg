# The pose that the controller aims with. World ENU, body FLU.
# The true attitude is modelled as mean * exp(delta), with delta a zero-mean rotation vector.

uint8 WAITING = 0    # no usable pose yet; only header and status are set
uint8 TRACKING = 1
uint8 STALE = 2      # input has stopped, and the covariance grows
uint8 BLIND = 3      # input stopped too long ago to aim; only header and status are set

std_msgs/Header header            # stamp: the time of the update
uint8 status
uint32 sequence                   # of the command made from this forecast
geometry_msgs/Point position_m
geometry_msgs/Quaternion mean     # body to world
geometry_msgs/Vector3 mean_rpy_rad   # the same, as Rz(yaw) Ry(pitch) Rx(roll)
float64[9] covariance_rad2        # of delta, in the body frame, row by row
float32 latency_s                 # the forecast is for the interval that begins this long after the stamp
float32 hold_s                    # and lasts this long
