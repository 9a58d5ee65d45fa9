using System.Diagnostics;
using MeGpr.Torch;
using MeGpr.Torch.Problems;

namespace MeGpr.Experiments;

/// <summary>This library as a contestant, in a process of its own so that its peak memory can be measured.</summary>
internal sealed class OwnFits() : Experiment(Name, "Used by peers: fits one problem's tables, and prints a line for each.")
{
    public const string Name = "own-fits";

    protected override string Run(Settings settings)
    {
        var system = StandardSystems.All.First(system => settings.Includes(system.Name));
        var contest = new Contest(system, settings.TrialsOr(100));

        // The runtime optimises a method only after it has run for a while.
        for (var clock = Stopwatch.StartNew(); clock.Elapsed.TotalSeconds < (settings.Quick ? 0.5 : 3); )
        {
            Fit(contest, contest.Tables[0]);
        }

        return string.Concat(contest.Tables.Select(table => $"{Fit(contest, table)}\n"));
    }

    private static PeerFit Fit(Contest contest, SimulatedData table)
    {
        var clock = Stopwatch.StartNew();
        var fit = Estimator.Fit(contest.Scenario.Model, table.ToDataSet());
        var seconds = clock.Elapsed.TotalSeconds;
        var parameters = fit.Model.ParameterNames.Select(name => fit.Parameters[name].Value);
        return new(seconds, fit.Status == FitStatus.Converged ? [.. parameters, .. Path(contest.System, fit)] : []);
    }

    /// <summary>As for the peers, the solver's path from the estimates; under chaos, the fit's own.</summary>
    private static IEnumerable<double> Path(SimulatedSystem system, FitResult fit)
    {
        if (system.IsChaotic)
        {
            var prediction = fit.Predict(system.Times, derivatives: 0);
            return fit.Model.StateNames.SelectMany(state => prediction[state].Values);
        }

        static Dictionary<string, double> Values(IReadOnlyDictionary<string, Estimate> estimates) =>
            estimates.ToDictionary(pair => pair.Key, pair => pair.Value.Value);
        return (system with { Truth = Values(fit.Parameters), Initial = Values(fit.Initial), Observed = [] })
            .Solve()
            .Exact.SelectMany(state => state);
    }
}
