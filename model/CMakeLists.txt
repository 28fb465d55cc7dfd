dempc_layer(model fmt::fmt yaml-cpp Eigen3::Eigen)
