name: thigh_acceleration
