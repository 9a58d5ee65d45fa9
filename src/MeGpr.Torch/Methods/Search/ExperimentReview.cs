using MeGpr.Torch.Checks;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// Searches experiments one at a time, with the shared parameters and the noise held. Each can be in a false optimum
/// of its own, and a joint start would have to be lucky in all of them at once.
/// </summary>
internal sealed class ExperimentReview(CollocationEngine engine, Candidate best)
{
    private const int MostRivals = 3; // The warning names one; the others stand by.

    private readonly CollocationProblem problem = engine.Problem;
    private readonly Iterate improved = best.Point with
    {
        Meshes = [.. best.Point.Meshes],
        Knots = [.. best.Point.Knots],
        Parameters = [.. best.Point.Parameters],
    };

    /// <summary>The parameters with one experiment in another optimum that fits as well.</summary>
    public List<double[]> Rivals { get; } = [];

    public static bool Applies(CollocationProblem problem) =>
        problem.Experiments > 1 && problem.Source.UnknownCount > problem.Layout.Shared.Length;

    /// <summary>The best candidate with some experiments moved to better optima, or null if none was found.</summary>
    public Candidate? Run(double budget)
    {
        var residuals = new Residuals(problem.Source, best.Fitted);
        var misfits = Enumerable.Range(0, problem.Experiments).Select(e => MisfitOf(residuals, e)).ToArray();
        var typical = misfits.Select(misfit => misfit.MeanSquare).Order().ElementAt((misfits.Length - 1) / 2);
        var (allPoor, changed) = (engine.Scales.AdequacyOf(best.Fitted) == Adequacy.Poor, false);
        var mayMirror = problem.Layout.Local.Length > 0 && problem.Source.HasRemoteStates;
        foreach (var (e, (meanSquare, count)) in misfits.Index().OrderByDescending(pair => pair.Item.MeanSquare))
        {
            var suspect =
                engine.Optimiser.Work < budget && (allPoor || meanSquare > typical * (1.3 + 4 * Math.Sqrt(2.0 / count)));
            changed |=
                (suspect || mayMirror) && !engine.Deadline.IsPast && Improve(e, suspect ? budget - engine.Optimiser.Work : 0);
        }

        var candidate = best.Branch();
        candidate.Point = improved;
        return changed ? candidate : null;
    }

    private (double MeanSquare, int Count) MisfitOf(Residuals residuals, int e)
    {
        List<double> scaled =
        [
            .. problem
                .Source.Data[e]
                .SelectMany(data => residuals.Weighted[e][data.Channel].Select(residual => residual / best.Sds[data.NoiseSlot])),
        ];
        return (scaled.Average(residual => residual * residual), scaled.Count);
    }

    private bool Improve(int e, double budget)
    {
        engine.Options.Progress?.Report(new("checking each experiment alone", (double)e / problem.Experiments));
        using var alone = new CollocationEngine(
            new(Alone(e)),
            engine.Options with
            {
                Progress = null,
            },
            engine.Deadline,
            engine.Cancellation
        );
        var (values, layout) = (best.Point.ParametersIn(e), alone.Problem.Layout);
        var point = new Iterate(alone.Problem, [best.Point.Meshes[e]], [best.Point.Knots[e]], InOrder(values));
        var present = new Candidate(point, InOrder(problem.Layout.ValuesIn(e, best.ParameterSizes)), best.StateSizes, best.Sds)
        {
            Level = best.Level,
            Stages = best.Stages,
        };
        alone.Optimiser.Minimise(present, alone.Continuation.SubproblemOf(present, settling: true));

        var search = new CollocationSearch(alone);
        search.Challenge(present, budget / 3);
        engine.Optimiser.Charge(alone.Optimiser);
        if (search.Pool.Best is not { } winner)
        {
            return false;
        }

        foreach (var rival in search.RivalsOf(winner.Deviance).Take(MostRivals - Rivals.Count))
        {
            Rivals.Add([.. improved.Parameters]);
            Place(rival, Rivals[^1]);
        }

        if (winner == present)
        {
            return false;
        }

        (improved.Meshes[e], improved.Knots[e]) = (winner.Point.Meshes[0], winner.Point.Knots[0]);
        Place(winner.Point.Parameters, improved.Parameters);
        return true;

        double[] InOrder(double[] byParameter) => [.. byParameter.Select((_, i) => byParameter[layout.ParameterAt(i)])];

        void Place(double[] own, double[] all) =>
            Array.ForEach(layout.Local, p => all[problem.Layout.IndexOf(p, e)] = own[layout.IndexOf(p, 0)]);
    }

    private Problem Alone(int e)
    {
        var (source, values, measured) = (problem.Source, best.Point.ParametersIn(e), problem.Source.Data[e]);
        return source with
        {
            Model = source.Model.With([
                .. source.Model.Parameters.Select(
                    (parameter, p) =>
                        parameter.PerExperiment
                            ? parameter
                            : parameter with
                            {
                                Lower = values[p],
                                Upper = values[p],
                                StatedPrior = null,
                            }
                ),
            ]),
            Channels = [.. measured.Select(data => source.Channels[data.Channel])],
            NoiseGroups = [.. source.NoiseGroups.Select((_, slot) => new NoiseGroup(best.Sds[slot]))],
            Experiments = [source.Experiments[e] with { Series = [.. measured.Select(data => data.Series)] }],
        };
    }
}
