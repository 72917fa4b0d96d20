# The ego's shape as a bridge has learnt it. Each field replaces the setting vehicle.<name>.

float64 length     # m
float64 width      # m
float64 wheelbase  # m
float64 rear_axle  # m from the rear axle forward to the centre
float64 max_steer  # rad at the tyres
