# What the planner weighed in one cycle. It is sent only while someone listens.

std_msgs/Header header  # the scene's

string[] names     # of the candidates, the cheapest first
string[] refusals  # for each, why the guard refused it; empty if it did not
Table candidates   # (candidate): side, cost, chosen
Table terms        # (candidate): its cost by term, in seconds
Table paths        # (candidate, point), the ego's centre in the map frame: x, y

uint64[] followers  # ids of the drivers who may answer the ego
float64[] beliefs   # for each, the chance that it gives way

uint64[] predicted  # ids of those with a forecast
Table predictions   # (vehicle, point), under the chosen plan: t, x, y
