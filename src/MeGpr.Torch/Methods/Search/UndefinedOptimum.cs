using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>What is left to report when the solver fails from every start: the first guess, and no numbers.</summary>
internal sealed class UndefinedOptimum(DataScales scales, long seed, string failure) : IOptimum
{
    private readonly Problem problem = scales.Problem;
    private readonly Guess guess = new StartGenerator(scales, seed).Next();

    public double[] Parameters => guess.Parameters;

    public double[] ParameterSizes => guess.ParameterSizes;

    public double[] Squares => Unknown(problem.Noise.Slots);

    public double[][][] Fitted =>
        [
            .. problem.Experiments.Select(experiment =>
                Enumerable
                    .Range(0, problem.Outputs)
                    .Select(output => Unknown(experiment.Series[output % problem.Channels.Count].Times.Length))
                    .ToArray()
            ),
        ];

    public double Deviance => double.PositiveInfinity;

    public bool IsConverged => false;

    public IOptimum Refit(int index, double value) => this;

    public IOptimum Release() => this;

    public ParameterCovariance CovarianceAt(double[] sds) =>
        throw new InvalidOperationException("Only an optimum has a curvature.");

    public Solution Describe(double[] sds)
    {
        var (states, size) = (problem.Model.States.Count, problem.Model.States.Count + problem.Model.Parameters.Count);
        return new()
        {
            Failure = failure,
            Parameters = Parameters,
            Covariance = (_, _) => double.NaN,
            NoiseSds = sds[..^1],
            Fitted = Fitted,
            Trajectories =
            [
                .. problem.Experiments.Select(
                    (experiment, e) =>
                        new Trajectory(
                            experiment.Name,
                            problem.Layout.ValuesIn(e, Parameters),
                            experiment.Protocol,
                            [
                                new(experiment.Start, Unknown(states), Unknown(size * size)),
                                new(experiment.End, Unknown(states), Unknown(size * size)),
                            ]
                        )
                ),
            ],
            Iterations = 0,
        };
    }

    private static double[] Unknown(int count) => [.. Enumerable.Repeat(double.NaN, count)];
}
