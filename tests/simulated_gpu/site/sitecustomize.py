import os

import simulated_gpu

_visible = os.environ.get("CUDA_VISIBLE_DEVICES")
simulated_gpu.install(gpus=len(_visible.split(",")) if _visible else int(os.environ["SIMULATED_GPUS"]))
