using System.Globalization;
using MathNet.Numerics.Statistics;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>One method's trials on one setup, kept as a CSV file with a row for each. Its statistics include the trials that did not converge.</summary>
internal sealed class Study
{
    public static readonly string[] PathColumns = ["mse_u", "mse_u1", "mse_u2"];

    private const int TrialsPerSave = 20;

    private readonly string[] header;
    private readonly List<double[]> rows = [];

    private Study(Setup setup, Method method)
    {
        (Setup, Method) = (setup, method);
        header =
        [
            "trial",
            "converged",
            "seconds",
            .. setup.Model.ParameterNames.SelectMany(name => new[] { name, $"{name}_covered" }),
            .. setup.TracksPath ? PathColumns : [],
        ];
    }

    public Setup Setup { get; }

    public Method Method { get; }

    public int Failures => Column("converged").Count(flag => flag == 0);

    public double Seconds => Column("seconds").Average();

    /// <summary>Reads the trials that are saved, and runs the rest.</summary>
    public static Study Run(Setup setup, Method method, Settings settings)
    {
        var study = new Study(setup, method);
        string?[] parts = [setup.Name, method.Name, method.Options?.Kernel.Name, settings.Device.ToString()];
        var file = Path.Combine("trials", string.Join('_', parts.OfType<string>()).Replace(' ', '-').ToLowerInvariant() + ".csv");
        study.Load(Path.Combine(settings.Folder, file), settings.Trials);
        while (study.rows.Count < settings.Trials)
        {
            var first = study.rows.Count + 1;
            study.rows.AddRange(
                method
                    .Fit(setup, first, Math.Min(TrialsPerSave, settings.Trials - study.rows.Count), settings.Device)
                    .Select((fit, i) => study.RowOf(first + i, fit))
            );
            settings.Write(file, study.ToCsv());
            settings.Progress.WriteLine($"{setup.Name}, {method.Name}: {study.rows.Count} of {settings.Trials}");
        }

        return study;
    }

    public double[] Column(string name) => [.. rows.Select(row => row[Array.IndexOf(header, name)])];

    public Summary Of(int parameter)
    {
        var (mean, sd) = Column(Setup.Model.ParameterNames[parameter]).MeanStandardDeviation();
        return new(
            mean,
            sd,
            Column(Setup.Model.ParameterNames[parameter]).Select(value => value - Setup.Truth[parameter]).RootMeanSquare()
        );
    }

    /// <summary>The percentage of 95% intervals that hold the truth.</summary>
    public double Coverage(int parameter) => 100 * Column($"{Setup.Model.ParameterNames[parameter]}_covered").Average();

    private double[] RowOf(int trial, Fitted fit) =>
        [
            trial,
            fit.Result.Status == FitStatus.Converged ? 1 : 0,
            fit.Result.Seconds,
            .. fit
                .Result.Parameters.Values.Zip(Setup.Truth)
                .SelectMany(pair =>
                    new[] { pair.First.Value, pair.First.Lower <= pair.Second && pair.Second <= pair.First.Upper ? 1 : 0 }
                ),
            .. Setup.TracksPath ? Setup.PathErrors(Enumerable.Range(0, PathColumns.Length).Select(fit.Curve)) : [],
        ];

    private void Load(string path, int most)
    {
        if (File.Exists(path))
        {
            var table = DataSet.Load(path).Parts[0].Table;
            if (!table.Columns.Select(column => column.Header.Text).SequenceEqual(header))
            {
                throw new InputException(
                    "These are not this experiment's trials.",
                    "Remove the file, or choose another folder with --out.",
                    path
                );
            }

            rows.AddRange(
                Enumerable
                    .Range(0, Math.Min(table.RowCount, most))
                    .Select(row => table.Columns.Select(column => column.Numbers[row]).ToArray())
            );
        }
    }

    private string ToCsv()
    {
        using var text = new StringWriter(CultureInfo.InvariantCulture);
        using (var csv = new CsvOutput(text, header))
        {
            csv.Write([.. header.Select(Column)], [], CancellationToken.None);
        }

        return text.ToString();
    }
}

/// <summary>One parameter's estimates over the trials.</summary>
internal sealed record Summary(double Mean, double Sd, double Rmse)
{
    public override string ToString() => $"{Mean:F3} ± {Figure(Sd)} ({Figure(Rmse)})";
}
