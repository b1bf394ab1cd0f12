# What the panel shows. Sent when a pattern takes effect, on each change of status,
# and now and then in between. Only APPLIED reports measure the latency.

uint8 IDLE = 0      # ready, and no command yet
uint8 APPLIED = 1   # the command named below has just taken effect
uint8 HOLDING = 2   # no new command; the last pattern stays
uint8 PARKED = 3    # the panel shows its parking pattern
uint8 OFFLINE = 4   # the board does not answer; its pattern is unknown

std_msgs/Header header                  # stamp: when the pattern took effect if APPLIED, else now
uint8 status
uint32 sequence                         # of the command last applied
builtin_interfaces/Time command_stamp   # that command's time of issue
uint16 rows
uint16 columns
float32[] phase_rad                     # the pattern, as in PhaseCommand; empty if unknown
float32[] amplitude
uint8[] state
