# The AscTec Hummingbird as RotorPy 3.0.0 models it (hummingbird_params.py), rotors in RotorPy's order.
/**:
  ros__parameters:
    vehicle:
      mass: 0.5
      inertia: [0.00365, 0.00368, 0.00703]
      # Arms of 0.17 m at 45°.
      rotor_x: [0.120208, 0.120208, -0.120208, -0.120208]
      rotor_y: [0.120208, -0.120208, -0.120208, 0.120208]
      rotor_spin: [1.0, -1.0, 1.0, -1.0]
      torque_coefficient: 0.024417        # k_m / k_eta
      max_thrust: 12.5325                 # k_eta w² at 1500 rad/s
      motor_lag: 0.005                    # tau_m
      rotor_drag: [0.2233, 0.4354]        # 4 × 469 rad/s × (k_d, k_z)
      body_drag: [0.005, 0.005, 0.01]     # c_D
      translational_lift: 0.01356         # 4 k_h
    gains:
      k_R: 320.0
      k_omega: 20.0
      eta: 0.9
      k_x: 12.0
      k_v: 4.0
      a: 0.45
    control:
      rate: 500.0
      force_observer: 2.5
      torque_observer: 25.0
      aerodynamics: identified
      max_position_error: 5.0
      max_speed: 6.0
      max_tilt_deg: 80.0
      max_heading_error_deg: 30.0
