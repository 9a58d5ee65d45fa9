return MeGpr.Experiments.CommandLine.Run(args, Console.Out, Console.Error);
