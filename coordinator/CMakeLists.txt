dempc_layer(coordinator dempc_record)
