# The link that one pattern gives: expected (from the controller) or true (from the link monitor).

std_msgs/Header header
uint32 sequence                  # of the command that this describes
string[] group_names
uint16[] group                   # for each target, its index in group_names
float32[] positions_m            # x, y, z of each target in the world frame
float32[] snr_db                 # for each target
float32 worst_snr_db
float32 multicast_rate_bit_s_hz  # log2(1 + worst SNR)
float32[] precoder_real          # the base station's weight for each antenna, in sqrt(W)
float32[] precoder_imag
