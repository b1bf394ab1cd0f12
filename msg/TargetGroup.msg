# People to serve. The fields mean what the parameters under targets.NAME mean.

string name                      # letters, digits and underscores
string kind                      # points, gaussian, disc or polygon
geometry_msgs/Point[] points_m   # the positions, the one centre, or the vertices, in the world frame
GeoPoint[] points_lla            # the same in latitude, longitude and height; fill only one of the two
float64 sigma_m                  # points, gaussian: deviation along each horizontal axis
float64 radius_m                 # disc
uint32 samples                   # 0 for the default
float64 coverage                 # share of the distribution to serve; 0 for the default
float64 weight                   # 2 asks for twice the SNR of a group with 1; 0 for the default
