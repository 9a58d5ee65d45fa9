using MeGpr.Cli.Report;
using MeGpr.Torch.Problems;
using OxyPlot;

namespace MeGpr.Experiments;

/// <summary>The paper's figures. Each shows the first trial.</summary>
internal static class Figures
{
    public static readonly (OxyColor Colour, LineStyle Style)[] Pens =
    [
        (Chart.Blue, LineStyle.Solid),
        (Chart.Vermilion, LineStyle.Dash),
        (Chart.Green, LineStyle.LongDash),
        (OxyColor.Parse("#CC79A7"), LineStyle.DashDot),
    ];

    /// <summary>The true solution with the measurements: one plot, or one for each state if all are measured.</summary>
    public static void Solution(Settings settings, string name, Setup setup)
    {
        var (table, states) = (setup.Draw(1), setup.Model.StateNames.Zip(setup.Solve(setup.Truth)).ToArray());
        if (table.Columns.Count == 1)
        {
            Plot(settings, name, setup, "amount", states, table.Columns.Single());
            return;
        }

        foreach (var (state, column) in states.Zip(table.Columns))
        {
            Plot(settings, $"{name}-{state.First}", setup, state.First, [("truth", state.Second)], column);
        }
    }

    /// <summary>u, u′ and u″ by the fit, the solver at its estimate and a plain Gaussian process.</summary>
    public static void Recovery(Settings settings, string name, Setup setup, Fitted fit, double[][] plain)
    {
        double[][] truth = setup.SolveWithCurvature(setup.Truth),
            solved = setup.SolveWithCurvature([.. fit.Result.Parameters.Values.Select(each => each.Value)]);
        foreach (var (order, label) in Derivatives.Names.Index())
        {
            (string, double[])[] curves =
            [
                ("truth", truth[order]),
                ("fit", [.. fit.Curve(order)]),
                ("solver", solved[order]),
                ("plain", plain[order]),
            ];
            Plot(settings, $"{name}-{order}", setup, label, curves, order == 0 ? setup.Draw(1).Columns.Single() : null);
        }
    }

    public static void Plot(
        Settings settings,
        string name,
        Setup setup,
        string label,
        (string Name, double[] Values)[] curves,
        KeyValuePair<string, double[]>? data
    )
    {
        var chart = new Chart(
            null,
            "t",
            Extent.Around(setup.Grid),
            label,
            Extent.Around(curves.SelectMany(curve => curve.Values).Concat(data?.Value ?? []))
        );
        if (data is var (column, values))
        {
            chart.Points(setup.Design.Times, values, curves.Length == Pens.Length ? null : $"{column}, measured");
        }

        foreach (var (curve, pen) in curves.Zip(Pens))
        {
            chart.Line(setup.Grid, curve.Values, pen.Colour, curve.Name, pen.Style);
        }

        settings.Write($"{name}.svg", chart.ToSvg());
    }
}
