using MeGpr.Torch;
using MeGpr.Torch.Problems;

namespace MeGpr.Experiments;

/// <summary>One of the paper's experiments, or a variation on them. It saves its trials, so that a rerun resumes.</summary>
internal sealed class PaperExperiment(string name, string description, Func<Settings, string> run) : Experiment(name, description)
{
    private static readonly PaperExperiment[] Printed =
    [
        new("chain", "Table 1 and Figure 1: a linear chain, measured in its middle state.", EstimateTables.Chain),
        new("van-der-pol", "Table 2: Van der Pol's parameter.", EstimateTables.VanDerPol),
        new("derivatives", "Table 3 and Figure 2: Van der Pol's solution and its derivatives.", Derivatives.Run),
        new("fitzhugh-nagumo", "Table 4 and Figure 3: FitzHugh-Nagumo at (0.2, 0.2, 3).", EstimateTables.FitzHughNagumo),
        new("hall-ma", "Table 5: FitzHugh-Nagumo at (5, 1, 0.5), the case of Hall and Ma.", EstimateTables.HallMa),
    ];

    public static readonly PaperExperiment[] All =
    [
        .. Printed,
        new("all", "The paper's five tables and three figures.", settings =>
            string.Join('\n', Printed.Select(each => each.Save(settings)))
        ),
        new("convergence", "Error against the number of rows.", Convergence.Run),
        new("samplers", "Rejection against uniform sampling, on sparse and uneven data.", Variations.Samplers),
        new("linearisation", "Each source of fixed points.", Variations.Linearisation),
        new(
            "sweep",
            "The paper's recipe over the length scale, the slack and the number of steps. --only names a system.",
            Sweep.Run
        ),
        new("kernels", "One system under several kernels, one of them defined in the experiment.", KernelComparison.Run),
        new("ranking", "Kernels ranked by their marginal likelihood on one table.", KernelEvidence.Ranking),
        new("gap", "A periodic kernel across a long gap in the data.", KernelEvidence.Gap),
        new("speed", "A step beside Python's PyTorch, and a batch of fits beside a loop.", Speed.Run),
    ];

    protected override string Run(Settings settings)
    {
        TorchRuntime.KeepFreedMemory();
        return settings.Trials > 1
            ? run(settings)
            : throw new InputException("An sd needs at least two trials.", "Raise --trials.");
    }
}
