# The x500 of PX4's Gazebo simulation. The model's numbers are from PX4-gazebo-models (x500, x500_base).
/**:
  ros__parameters:
    vehicle:
      mass: 2.0643                        # body 2.0 and four rotors of 0.016077
      inertia: [0.0239, 0.0239, 0.0440]   # body and rotors together
      # PX4's quad X: front right, rear left, front left, rear right.
      rotor_x: [0.174, -0.174, 0.174, -0.174]
      rotor_y: [-0.174, 0.174, 0.174, -0.174]
      rotor_spin: [-1.0, -1.0, 1.0, 1.0]
      torque_coefficient: 0.016           # momentConstant
      min_thrust: 0.1923                  # 8.54858e-6 w² at 150 rad/s
      max_thrust: 8.5486                  # the same at 1000 rad/s
      motor_lag: 0.019                    # between 12.5 ms up and 25 ms down
      rotor_drag: [0.248, 0.0]            # 4 × 8.06428e-5 × 769 rad/s
      gravity: 9.8                        # Gazebo's default world
    gains:
      k_R: 400.0
      k_omega: 40.0
      eta: 0.35
      k_x: 8.0
      k_v: 4.0
      a: 1.8
    control:
      rate: 100.0                         # PX4's odometry
      delay: 0.02                         # Gazebo and PX4 give 15 to 24 ms
      force_observer: 3.0
      torque_observer: 4.0
      aerodynamics: identified
      max_position_error: 5.0
      max_speed: 5.0
      max_tilt_deg: 50.0
      max_heading_error_deg: 25.0
    sim:
      delay: 0.02
    px4:
      thrust_curve: 0.7391                # speed is 150 + 850 u rad/s, so 850² / (1000² - 150²)
      # The airframe's CA_ROTOR* values, which are not the model's geometry.
      allocator_x: [0.13, -0.13, 0.13, -0.13]
      allocator_y: [0.22, -0.20, -0.22, 0.20]
      drift_bandwidth: 3.0                # as quick as the force observer
