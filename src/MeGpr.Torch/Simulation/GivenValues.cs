using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Simulation;

/// <summary>Matches values, named as in a result, with a problem's unknowns. <c>CL</c> stands for any <c>CL[3]</c> that is not given.</summary>
internal sealed class GivenValues(LogPosterior posterior, IReadOnlyDictionary<string, double> values)
{
    private readonly ParameterLayout layout = posterior.Layout;

    /// <summary>In the posterior's layout.</summary>
    public double[] Unknowns()
    {
        var all = Enumerable.Range(0, layout.Count).Where(i => !layout[i].IsNoise).ToList();
        ScenarioValues.Check(
            values,
            [.. all.Select(i => layout[i].Name).Union(all.Select(layout.NameAt))],
            "parameter or unknown initial value"
        );
        ScenarioValues.RequireConstants(posterior.Problem.Model, values);
        var unknowns = Enumerable.Range(0, layout.Count).Select(Given).ToArray();
        var (model, settled) = (posterior.Problem.Model, posterior.Conditions.Select(each => each.Known.State).ToList());
        var missing = all.Where(i =>
                double.IsNaN(unknowns[i]) && (layout.ParameterAt(i) < posterior.Parameters || settled.Count == 0)
            )
            .Select(i =>
                values.Keys.Any(name => name.StartsWith(layout[i].Name + "[", StringComparison.Ordinal))
                    ? layout.NameAt(i)
                    : layout[i].Name
            )
            .Distinct()
            .ToList();
        if (missing.Count > 0)
        {
            throw new InputException(
                $"No value was given for {List(missing)}.",
                $"Set every parameter and unknown initial value, as in --set {Quote(string.Join(",", missing.Take(3).Select(name => name + "=1")))}.",
                model.File
            );
        }

        for (var e = 0; e < layout.Experiments; e++)
        {
            SettleStart(e, unknowns);
        }

        return unknowns;
    }

    private double Given(int i) =>
        layout[i].IsNoise ? 1
        : values.TryGetValue(layout.NameAt(i), out var own) ? own
        : values.GetValueOrDefault(layout[i].Name, double.NaN);

    /// <summary>Finds the initial values that are known only at another time.</summary>
    private void SettleStart(int e, double[] unknowns)
    {
        var (experiment, own) = (posterior.Problem.Experiments[e], layout.ValuesIn(e, unknowns));
        if (!Array.Exists(own, double.IsNaN))
        {
            return;
        }

        var given = posterior
            .FreeStates.Select((d, k) => (posterior.Problem.Model.States[d].Name, Value: own[posterior.Parameters + k]))
            .Where(state => !double.IsNaN(state.Value))
            .ToDictionary();
        var parameters = own[..posterior.Parameters];
        var (time, states) = StartingPoint.Find(experiment.Protocol, parameters, given, experiment.Start, experiment.End);
        var start = SelfScalingSolver.Solve(experiment.Protocol, parameters, time, states, [experiment.Start]).StatesAt(0);
        foreach (var (k, d) in posterior.FreeStates.Index())
        {
            unknowns[layout.IndexOf(posterior.Parameters + k, e)] = start[d];
        }
    }
}
