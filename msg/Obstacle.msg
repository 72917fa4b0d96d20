# A box about its centre, in the frame of the array that holds it.

uint8 UNKNOWN=0
uint8 CAR=1
uint8 TRUCK=2
uint8 MOTORCYCLE=3
uint8 BICYCLE=4
uint8 PEDESTRIAN=5

uint64 id             # the same for as long as it is tracked
float64 x             # m
float64 y             # m
float64 yaw           # rad, left positive
float64 speed         # m/s over the ground, signed along the heading
float64 length        # m
float64 width         # m
uint8 classification  # optional
float64[] outline     # optional: x0, y0, x1, y1, ... in the array's frame; replaces the box
