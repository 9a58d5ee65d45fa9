using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>The default method's search: run the starts, and finish the best.</summary>
internal sealed class OptimumSearch(Problem problem, FitOptions options, CancellationToken cancellation) : IDisposable
{
    /// <summary>Knots that supply this share of a parameter's precision shrink its standard error by 2%.</summary>
    private const double NoticeableFalsePrecision = 0.04;

    /// <summary>This share shrinks it by 15%, the most that intervals may err unannounced.</summary>
    private const double HarmfulFalsePrecision = 0.3;

    private readonly CollocationEngine engine = new(problem, options, cancellation);

    public List<FitWarning> Warnings { get; } = [];

    private MultiStart Starts => field ??= new(engine);

    public IOptimum Run()
    {
        Starts.Run();
        engine.Continuation.IsGenerous = true;
        if (Starts.Pool.Finished[0] is { Status: CandidateStatus.TooManyKnots } starved)
        {
            starved.Status = CandidateStatus.Searching;
            engine.Continuation.Finish(starved);
            Starts.Pool.Rank(starved);
        }

        return Finish(Starts.Pool.Finished[0]);
    }

    /// <summary>The parameters of other optima that fit about as well.</summary>
    public IEnumerable<double[]> RivalsOf(IOptimum best) => Starts.RivalsOf(best.Deviance);

    public void Dispose() => engine.Dispose();

    /// <summary>An optimum that is tied to its knots is finished on the solver's path, unless that fails and finds nothing better.</summary>
    private IOptimum Finish(Candidate winner)
    {
        var onKnots = new CollocationOptimum(engine, winner);
        if (!onKnots.IsConverged)
        {
            return Rescue(winner) ?? (IOptimum)onKnots;
        }

        var falsePrecision = onKnots.FalsePrecision();
        if (
            Array.Exists(falsePrecision, share => share > NoticeableFalsePrecision)
            && ShootingOptimum.From(engine, winner, CandidatePool.AsGood) is { } solved
            && (solved.IsConverged || solved.Deviance < winner.Deviance - 1)
        )
        {
            return solved;
        }

        List<string> tied =
        [
            .. Enumerable
                .Range(0, falsePrecision.Length)
                .Where(i => falsePrecision[i] > HarmfulFalsePrecision)
                .Select(problem.Layout.NameAt),
        ];
        if (tied.Count > 0)
        {
            Warnings.Add(
                new(
                    "sharp-feature",
                    $"A sharp turn of the path moves with {Spelling.Series(tied)}, and the ODE solver could not confirm the fit there, so the intervals may be too narrow. Make any switch smoother, or use --profile."
                )
            );
        }

        return onKnots;
    }

    /// <summary>A front that is sharper than the rows creeps across knots, and the search stalls. Only a sound fit is taken in its place.</summary>
    private ShootingOptimum? Rescue(Candidate stalled) =>
        stalled.Status is CandidateStatus.Stalled or CandidateStatus.Slack or CandidateStatus.TooManyKnots
        && ShootingOptimum.From(engine, stalled, double.PositiveInfinity) is { IsConverged: true } solved
        && solved.Deviance < stalled.Deviance + CandidatePool.AsGood
        && engine.Scales.AdequacyOf(solved.Fitted) != Adequacy.Poor
            ? solved
            : null;
}
