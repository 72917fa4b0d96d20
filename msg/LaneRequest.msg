# What the operator or a route planner wants. After a change the car keeps its new lane.

uint8 AUTO=0
uint8 KEEP=1
uint8 LEFT=2
uint8 RIGHT=3

uint8 maneuver
