from ctrlplace.latency.solve import solve  # WIP
