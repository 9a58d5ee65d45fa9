// The yardstick for start-up time: what any program on TorchSharp pays before its first tensor.
MeGpr.Torch.TorchRuntime.Load();
