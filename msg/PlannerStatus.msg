# The outcome of one planning cycle.

std_msgs/Header header  # the scene's

string state    # keep, prepare, probe, change, abort or stop
string reason
string refusal  # the vehicle and the rule, if the guard refused a plan in this cycle
Table costs     # one row: the chosen plan's cost by term
uint32 valid_particles
uint32 iterations
float64 plan_ms
