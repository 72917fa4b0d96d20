# The state of traffic lights. Send each at least once a second: one that has gone stale is a stop line.

uint8 DARK=0  # off, flashing or unknown
uint8 RED=1
uint8 AMBER=2
uint8 GREEN=3

std_msgs/Header header  # when they were seen; zero means now
uint64[] ids            # as the map has them
uint8[] states          # one for each id
string[] names          # optional, one for each id: where it is not empty, the light's id is this text
