dempc_layer(cli dempc_deploy CLI11::CLI11)
