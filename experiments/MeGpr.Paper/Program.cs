return MeGpr.Paper.CommandLine.Run(args, Console.Out, Console.Error);
