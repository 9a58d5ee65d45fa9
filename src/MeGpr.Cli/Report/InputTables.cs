using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>What drove each experiment, where a table shows it better than a plot.</summary>
internal static class InputTables
{
    public const int MostRows = 60;

    public static bool Varies(FitResult fit, int input) =>
        fit.Record.Trajectories.Any(path => path.Protocol.Inputs[input].Values.Distinct().Count() > 1);

    /// <summary>The inputs that are constant in every experiment.</summary>
    public static TextTable Covariates(FitResult fit)
    {
        var constant = fit.Model.Inputs.Index().Where(input => !Varies(fit, input.Index)).ToList();
        var rows = fit
            .Record.Trajectories.Take(constant.Count > 0 ? MostRows : 0)
            .Select(path =>
                constant
                    .Select(input => Display.Decimals(path.Protocol.Inputs[input.Index].Values[0], "G8"))
                    .Prepend(path.Experiment)
                    .ToArray()
            );
        return new([fit.Experiments is [""] ? "" : "Experiment", .. constant.Select(input => input.Item)], [.. rows]);
    }

    /// <summary>The jumps at known times within each record, with the size that the fit gives them.</summary>
    public static TextTable Doses(FitResult fit)
    {
        var rows =
            from path in fit.Record.Trajectories
            let jumps = fit
                .Model.Jumps.Where(jump => jump.Time >= path.Anchors[0].Time && jump.Time < path.Anchors[^1].Time)
                .Take(MostRows)
                .ToList()
            where jumps.Count > 0
            let states = fit.Predict([.. jumps.Select(jump => jump.Time)], 0, path.Experiment)
            from jump in jumps.Index()
            let before = fit.Model.StateNames.Select(name => states[name].Values[jump.Index]).ToArray()
            let change = jump.Item.NewValue.Evaluate(
                jump.Item.Time,
                before,
                path.Parameters,
                path.Protocol.InputsAt(jump.Item.Time)
            ) - before[jump.Item.State]
            select new[]
            {
                fit.Model.StateNames[jump.Item.State] + (path.Experiment.Length > 0 ? $"[{path.Experiment}]" : ""),
                Display.Decimals(jump.Item.Time, "G8"),
                (change > 0 ? "+" : "") + Display.Number(change),
            };
        return new(["Jump of", "Time", "Change"], [.. rows.Take(MostRows)]);
    }
}
