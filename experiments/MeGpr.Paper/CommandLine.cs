using System.CommandLine;
using MeGpr.Torch;
using MeGpr.Torch.Kernels;

namespace MeGpr.Paper;

/// <summary>An experiment writes its plots to the settings' folder and returns Markdown.</summary>
internal sealed record Experiment(string Name, string Description, Func<Settings, string> Run);

internal static class CommandLine
{
    private static readonly Experiment[] OfThePaper =
    [
        new("chain", "Table 1 and Figure 1: a linear chain, measured in its middle state.", EstimateTables.Chain),
        new("van-der-pol", "Table 2: Van der Pol's parameter.", EstimateTables.VanDerPol),
        new("derivatives", "Table 3 and Figure 2: Van der Pol's solution and its derivatives.", Derivatives.Run),
        new("fitzhugh-nagumo", "Table 4 and Figure 3: FitzHugh-Nagumo at (0.2, 0.2, 3).", EstimateTables.FitzHughNagumo),
        new("hall-ma", "Table 5: FitzHugh-Nagumo at (5, 1, 0.5), the case of Hall and Ma.", EstimateTables.HallMa),
    ];

    private static readonly Experiment[] Others =
    [
        new("all", "The paper's five tables and three figures.", settings =>
            string.Join('\n', OfThePaper.Select(each => Save(each, settings)))
        ),
        new("convergence", "Error against the number of rows.", Convergence.Run),
        new("samplers", "Rejection against uniform sampling, on sparse and uneven data.", Variations.Samplers),
        new("linearisation", "Each source of fixed points.", Variations.Linearisation),
        new("stopping", "The joint objective's estimate against the number of steps.", Variations.Stopping),
        new("kernels", "One system under several kernels, one of them defined in the experiment.", KernelComparison.Run),
        new("speed", "A step beside Python's PyTorch, and a batch of fits beside a loop.", Speed.Run),
    ];

    public static int Run(string[] arguments, TextWriter output, TextWriter error)
    {
        var trials = new Option<int>("--trials")
        {
            Description = "The simulated tables for each setting.",
            DefaultValueFactory = _ => 100,
            Recursive = true,
        };
        var kernel = new Option<string>("--kernel")
        {
            Description = "semi-adam's kernel. Default: se.",
            Recursive = true,
        }.AcceptOnlyFromAmong([.. Kernel.Names]);
        var device = new Option<ComputeDevice>("--device") { Description = "Where to compute.", Recursive = true };
        var only = new Option<string>("--only")
        {
            Description = "Run the methods whose names contain this.",
            DefaultValueFactory = _ => "",
            Recursive = true,
        };
        var folder = new Option<string>("--out")
        {
            Description = "The folder for results. A rerun resumes.",
            DefaultValueFactory = _ => "artifacts/paper",
            Recursive = true,
        };
        var root = new RootCommand(
            "Reruns the paper's experiments. Each prints Markdown, and saves it with its trials and plots."
        )
        {
            trials,
            kernel,
            device,
            only,
            folder,
        };
        foreach (var experiment in OfThePaper.Concat(Others))
        {
            var command = new Command(experiment.Name, experiment.Description);
            command.SetAction(parsed =>
                output.Write(
                    Save(
                        experiment,
                        new(
                            parsed.GetValue(trials) is > 1 and var count
                                ? count
                                : throw new InputException("An sd needs at least two trials.", "Raise --trials."),
                            parsed.GetValue(kernel) is { } name ? Kernel.Named(name) : null,
                            parsed.GetValue(device),
                            parsed.GetRequiredValue(only),
                            parsed.GetRequiredValue(folder),
                            error
                        )
                    )
                )
            );
            root.Add(command);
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

    private static string Save(Experiment experiment, Settings settings)
    {
        var markdown = experiment.Run(settings);
        settings.Write($"{experiment.Name}.md", markdown);
        return markdown;
    }
}
