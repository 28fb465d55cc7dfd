dempc_layer(agent dempc_solver dempc_record)
