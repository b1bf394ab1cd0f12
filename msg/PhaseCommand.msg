# One pattern for the panel.
# Elements are in reading order seen from the reflecting face: index = row * columns + column.
# An element reflects with amplitude * exp(+j * phase_rad).

std_msgs/Header header   # stamp: the time of issue
uint32 sequence          # counts up, and starts again when the controller does
uint16 rows
uint16 columns
float32[] phase_rad      # rows * columns values in [-pi, pi]
float32[] amplitude      # rows * columns values in [0, 1]
uint8[] state            # each element's state on a discrete panel; empty for a continuous one
float32 compute_time_s   # what the update that made this command took; 0 if unknown
