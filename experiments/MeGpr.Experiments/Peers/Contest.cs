using MeGpr.Torch;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Trials;

namespace MeGpr.Experiments;

/// <summary>One problem's tables, which every contestant fits, and the judging of their answers.</summary>
internal sealed class Contest
{
    private readonly double[][] truePath;

    public Contest(SimulatedSystem system, int trials)
    {
        (System, Scenario) = (system, system.Solve());
        Tables = [.. Enumerable.Range(1, trials).Select(trial => Scenario.Draw(TrialRunner.SeedOf(0, trial)))];
        truePath = (system with { Observed = [] }).Solve().Exact;
    }

    public SimulatedSystem System { get; }

    public Scenario Scenario { get; }

    /// <summary>The tables that <c>megpr trials</c> draws with seed 0.</summary>
    public SimulatedData[] Tables { get; }

    /// <summary>The name of the problem in the peers' scripts.</summary>
    public string Key => System.Name.ToLowerInvariant().Replace(' ', '_').Replace('-', '_');

    public IEnumerable<string> TableLines() =>
        Tables
            .SelectMany(
                (table, index) =>
                    table.Times.Select(
                        (time, row) => string.Join(',', [index + 1, time, .. table.Columns.Values.Select(column => column[row])])
                    )
            )
            .Prepend($"trial,t,{string.Join(',', Tables[0].Columns.Keys)}");

    /// <summary>The neutral start has every parameter at 1, measured states at their first values and hidden ones at 0.</summary>
    public IEnumerable<string> StartLines(bool atTruth) =>
        Tables.Select(table =>
            string.Join(
                ',',
                atTruth
                    ? Scenario.Parameters.Concat(Scenario.StartStates)
                    : Scenario
                        .Parameters.Select(_ => 1.0)
                        .Concat(Scenario.Model.StateNames.Select(state => table.Columns.GetValueOrDefault(state)?[0] ?? 0))
            )
        );

    /// <summary>The least-squares optimum fits at least as well as the truth does; a local one almost never.</summary>
    public bool Succeeded(PeerFit fit, int index)
    {
        double Rss(double[][] path) =>
            Tables[index]
                .Columns.Values.Zip(path, (column, fitted) => column.Zip(fitted, (a, b) => (a - b) * (a - b)).Sum())
                .Sum();
        return fit.Numbers.Length > 0 && Rss(PathOf(fit)) <= Rss(truePath);
    }

    public IEnumerable<double> ParameterRmse(List<PeerFit> fits) =>
        Scenario.Parameters.Select((truth, p) => fits.Select(fit => fit.Numbers[p] - truth).Rms());

    /// <summary>For each state, the mean over fits of the path's RMS distance from the true one.</summary>
    public IEnumerable<double> TrajectoryRmse(List<PeerFit> fits) =>
        truePath.Select(
            (truth, state) =>
                fits.Select(fit => PathOf(fit)[state].Zip(truth, (a, b) => a - b).Rms()).DefaultIfEmpty(double.NaN).Average()
        );

    private double[][] PathOf(PeerFit fit) => [.. fit.Numbers.Skip(Scenario.Parameters.Length).Chunk(System.Times.Length)];
}
