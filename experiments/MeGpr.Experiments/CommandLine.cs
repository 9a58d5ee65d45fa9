using System.CommandLine;
using MeGpr.Torch;
using MeGpr.Torch.Kernels;

namespace MeGpr.Experiments;

internal static class CommandLine
{
    private static readonly Experiment[] Experiments =
    [
        new Efficiency(),
        new Recovery("recovery", "Success from no guess on systems from many fields.", "zoo.txt", 20),
        new Recovery("dynamics", "The same with switches, events, delays, reactions and steady starts.", "dynamics.txt", 100),
        new AlgebraPaths(),
        new BandCoverage(),
        new FunctionCoverage(),
        new FamilyCoverage(),
        new PetabBenchmark(),
        new PeerComparison(),
        new SolverComparison(),
        new Scaling(),
        new TrialMemory(),
        new StartUp(),
        new OwnFits(),
        new Calibration(),
        new SamplingSpeed(),
        .. PaperExperiment.All,
    ];

    public static int Run(string[] arguments, TextWriter output, TextWriter error)
    {
        var root = new RootCommand(
            "Measures MeGpr.Torch, and reruns the paper's experiments. Each command prints Markdown, and saves it under --out."
        );
        foreach (var experiment in Experiments)
        {
            root.Add(CommandFor(experiment, output, error));
        }

        try
        {
            return root.Parse(arguments)
                .Invoke(
                    new()
                    {
                        Output = output,
                        Error = error,
                        EnableDefaultExceptionHandler = false,
                    }
                );
        }
        catch (InputException fault)
        {
            error.WriteLine($"error: {fault.Message}");
            return 2;
        }
    }

    private static Command CommandFor(Experiment experiment, TextWriter output, TextWriter error)
    {
        var ofThePaper = experiment is PaperExperiment;
        var trials = new Option<int?>("--trials") { Description = "The number of simulated tables for each case." };
        var only = new Option<string>("--only")
        {
            Description = $"Run the {(ofThePaper ? "methods" : "cases")} whose names contain this.",
            DefaultValueFactory = _ => "",
        };
        var quick = new Option<bool>("--quick") { Description = "Run at small size, to try the command." };
        var folder = new Option<string>("--out")
        {
            Description = ofThePaper ? "The folder for results. A rerun resumes." : "The folder for results.",
            DefaultValueFactory = _ => ofThePaper ? "artifacts/paper" : "artifacts/benchmarks",
        };
        var kernel = new Option<string>("--kernel") { Description = "semi-adam's kernel. Default: se." };
        var device = new Option<ComputeDevice>("--device") { Description = "Where to compute." };
        var command = new Command(experiment.Command, experiment.Description) { trials, only, quick, folder };
        var engine = new Option<FitEngine>("--engine") { Description = "Force an engine of the default method." };
        if (experiment is Recovery)
        {
            command.Add(engine);
        }

        var cases = new Option<string[]>("--case")
        {
            Description = "A further folder with a model.ode and a data.csv, or those of PEtab problems.",
            AllowMultipleArgumentsPerToken = true,
        };
        if (experiment is SolverComparison or PetabBenchmark)
        {
            command.Add(cases);
        }

        if (ofThePaper)
        {
            command.Add(kernel.AcceptOnlyFromAmong([.. Kernel.Names]));
            command.Add(device);
        }

        command.SetAction(parsed =>
        {
            var settings = new Settings(
                parsed.GetValue(trials),
                parsed.GetRequiredValue(only),
                parsed.GetValue(quick),
                Directory.CreateDirectory(parsed.GetRequiredValue(folder)).FullName,
                error
            )
            {
                Kernel = parsed.GetValue(kernel) is { } name ? Kernel.Named(name) : null,
                Device = parsed.GetValue(device),
                Engine = parsed.GetValue(engine),
                Cases = parsed.GetValue(cases) ?? [],
            };
            output.Write(experiment.Save(settings));
        });
        return command;
    }
}
