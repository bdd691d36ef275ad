"""What `px4_bridge` does, without ROS: frames, thrust curves and the offboard protocol."""
