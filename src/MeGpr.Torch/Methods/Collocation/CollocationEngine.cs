using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>One problem, compiled, with the machinery that moves a candidate on it.</summary>
internal sealed class CollocationEngine : IDisposable
{
    /// <summary>The numbers that the eliminated rows of all knots may take: 1.25 GB.</summary>
    private const double MostStoredNumbers = 1.25 * (1 << 27);

    public CollocationEngine(Problem source, FitOptions options, CancellationToken cancellation)
    {
        (Problem, Options, Cancellation) = (new(source), options, cancellation);
        Scales = new(source);
        var (first, most) = (
            Scales.Meshes.Sum(mesh => mesh.Intervals),
            (int)(MostStoredNumbers / (Problem.Block * Problem.Columns))
        );
        if (first > most)
        {
            throw new InputException(
                $"The data need {first} knots, and a model of this size may have {most}.",
                "Fit a shorter stretch of the data, or a smaller model."
            );
        }

        Algebra =
            options.Device != ComputeDevice.Cpu || options.TensorsOnCpu
                ? TensorAlgebra.On(options.Device, Problem)
                : new FusedAlgebra(Problem);
        Optimiser = new(Problem, Algebra, cancellation);
        Continuation = new(Problem, Scales, Optimiser, cancellation) { MostIntervals = most };
    }

    public CollocationProblem Problem { get; }

    public FitOptions Options { get; }

    public CancellationToken Cancellation { get; }

    public DataScales Scales { get; }

    public IBlockAlgebra Algebra { get; }

    public LevenbergMarquardt Optimiser { get; }

    public Continuation Continuation { get; }

    public void Dispose() => Algebra.Dispose();
}
