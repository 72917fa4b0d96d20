"""The trajectory MPC of Sheng et al. (2023), section V, through casadi and Ipopt."""
