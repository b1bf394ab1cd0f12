# Replaces all target groups. If any part is refused, the old groups stay.

std_msgs/Header header
TargetGroup[] groups
