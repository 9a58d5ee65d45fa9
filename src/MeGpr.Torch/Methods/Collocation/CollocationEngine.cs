using MeGpr.Torch.Common;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>One problem, compiled, with the machinery that moves a candidate on it.</summary>
internal sealed class CollocationEngine : IDisposable
{
    /// <summary>The numbers that the eliminated rows of all knots may take: 1.25 GB.</summary>
    private const double MostStoredNumbers = 1.25 * (1 << 27);

    private const Feature Supported = Feature.TimedSwitch | Feature.Increase | Feature.GeneralNoise | Feature.UnknownFunction;

    public CollocationEngine(DataScales scales, FitOptions options, Deadline deadline, CancellationToken cancellation)
    {
        (Problem, Scales, Options, Deadline, Cancellation) = (new(scales.Problem), scales, options, deadline, cancellation);
        Algebra =
            options.Device != ComputeDevice.Cpu || options.TensorsOnCpu
                ? TensorAlgebra.On(options.Device, Problem)
                : new FusedAlgebra(Problem);
        Optimiser = new(Problem, scales.Roles, Algebra, deadline, cancellation);
        Continuation = new(Problem, Scales, Optimiser, deadline, cancellation) { MostIntervals = MostIntervals(scales.Problem) };
    }

    public Deadline Deadline { get; }

    public CollocationProblem Problem { get; }

    public FitOptions Options { get; }

    public CancellationToken Cancellation { get; }

    public DataScales Scales { get; }

    public IBlockAlgebra Algebra { get; }

    public LevenbergMarquardt Optimiser { get; }

    public Continuation Continuation { get; }

    /// <summary>Why this engine cannot take a problem, or null if it can.</summary>
    public static InputException? Refusal(DataScales scales) =>
        scales.Problem.RefusalBy(
            "The collocation engine",
            Supported,
            "Leave out the engine and the device, and the search will shoot."
        )
            is { } feature
            ? feature
        : scales.Meshes.Sum(mesh => mesh.Intervals) is var first && MostIntervals(scales.Problem) is var most && first > most
            ? new(
                $"The data need {first} knots, and a model of this size may have {most}.",
                "Fit a shorter stretch of the data, or a smaller model."
            )
        : null;

    /// <summary>That of one step, in units of roughly a second.</summary>
    public static double WorkOfStep(Problem problem, int intervals) =>
        (intervals * (Hermite.ConstraintPoints * problem.Model.States.Count + 2.0) + problem.Noise.Counts.Sum())
        * (60 + 0.1 * Math.Pow(Columns(problem), 2))
        * 1e-9;

    public void Dispose() => Algebra.Dispose();

    private static double Columns(Problem problem) =>
        Hermite.Width * problem.Model.States.Count + problem.Model.Parameters.Count + 1;

    private static int MostIntervals(Problem problem) =>
        (int)(MostStoredNumbers / (Hermite.PerKnot * problem.Model.States.Count * Columns(problem)));
}
