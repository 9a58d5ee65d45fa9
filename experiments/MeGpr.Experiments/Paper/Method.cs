using System.Globalization;
using MeGpr.Torch;
using MeGpr.Torch.Kernels;

namespace MeGpr.Experiments;

/// <summary>A fit, and the first state's derivative of a given order on the setup's grid.</summary>
internal sealed record Fitted(FitResult Result, Func<int, IReadOnlyList<double>> Curve);

/// <summary>A way to fit.</summary>
/// <param name="Name">Names its column and its files.</param>
/// <param name="Options">Null for gauss-newton.</param>
internal sealed record Method(string Name, SemiAdamOptions? Options)
{
    public static readonly Method GaussNewton = new("gauss-newton", null) { Label = "Default" };

    /// <summary>The paper's recipe, with its length held unless that is null.</summary>
    public static Method Printed(Settings settings, double? length, double slack, int steps = 200) =>
        new(
            $"printed length {length?.ToString(CultureInfo.InvariantCulture) ?? "free"} slack {slack} steps {steps}",
            Conditional(settings).Options! with
            {
                Recipe = Recipe.Paper,
                Hyperparameters = length is { } held ? new Dictionary<string, double> { ["length"] = held } : null,
                Frozen = length is null ? null : ["length"],
                ConstraintSd = slack,
                MaxSteps = steps,
            }
        )
        {
            Label = "As printed",
        };

    /// <summary>Names its row in the paper's tables.</summary>
    public string Label { get; init; } = $"`{Name}`";

    /// <summary>semi-adam's defaults.</summary>
    public static Method Conditional(Settings settings) =>
        new("conditional", settings.Kernel is { } kernel ? new() { Kernel = kernel } : new());

    /// <summary>Fits consecutive trials, each seeded by its number.</summary>
    public IEnumerable<Fitted> Fit(Setup setup, int first, int count, ComputeDevice device)
    {
        DataSet[] tables = [.. Enumerable.Range(first, count).Select(trial => setup.Draw(trial).ToDataSet())];
        var state = setup.Model.StateNames[0];
        return Options is null
            ? tables
                .Select((table, i) => Estimator.Fit(setup.Model, table, new() { Seed = first + i, Device = device }))
                .Select(result => new Fitted(result, order =>
                    result.Predict(setup.Grid, order)[state + new string('\'', order)].Values
                ))
            : SemiAdamFit
                .RunMany(
                    setup.Model,
                    tables,
                    new()
                    {
                        Seed = first,
                        Device = device,
                        SemiAdam = Options,
                    }
                )
                .Select(fit => new Fitted(fit.Result, order => fit.Posterior(state, setup.Grid, order).Mean));
    }
}
