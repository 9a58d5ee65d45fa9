using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Data;

/// <summary>Short ways to match a table with a model and see what came of it.</summary>
internal static class Bound
{
    public const string TwoStates = "x' = -a*x\ny' = a*x";

    public static Problem Build(string table, string model = TwoStates, DataOptions? options = null) =>
        ProblemBuilder.Build(Model.Parse(model), DataSet.Parse(table, options));

    public static Problem BuildFile(byte[] bytes, string model = TwoStates, DataOptions? options = null)
    {
        var path = Path.GetTempFileName();
        try
        {
            File.WriteAllBytes(path, bytes);
            return ProblemBuilder.Build(Model.Parse(model), DataSet.Load(path, options));
        }
        finally
        {
            File.Delete(path);
        }
    }

    public static DataOptions Map(string name, string column) =>
        new() { Map = new Dictionary<string, string> { [name] = column } };

    /// <summary>Every value, as in <c>x 0:1.5 1:2 | y 0:3</c>.</summary>
    public static string Values(this Problem problem) =>
        string.Join(
            " | ",
            problem.Experiments.SelectMany(experiment =>
                problem.Channels.Zip(experiment.Series, (channel, series) =>
                    string.Join(
                        ' ',
                        series
                            .Times.Select(
                                (time, i) =>
                                    FormattableString.Invariant(
                                        $"{time}:{series.Values[i]}{(series.Sds is null ? "" : "±")}{series.Sds?[i]}"
                                    )
                            )
                            .Prepend(experiment.Name.Length == 0 ? channel.Name : $"{channel.Name}[{experiment.Name}]")
                    )
                )
            )
        );

    /// <summary>Checks the values, and the codes of the warnings, separated by spaces.</summary>
    public static Problem Is(this Problem problem, string values, string codes = "")
    {
        Assert.Equal(values, problem.Values());
        Assert.Equal(codes, string.Join(' ', problem.Warnings.Select(warning => warning.Code)));
        return problem;
    }

    public static void Says(this Problem problem, string expected) =>
        Assert.Contains(
            expected,
            string.Join('\n', problem.Warnings.Select(warning => warning.Message)),
            StringComparison.Ordinal
        );

    public static void Refused(Action read, int? line, string expected)
    {
        var error = Assert.Throws<InputException>(read);
        Assert.Contains(expected, error.Message, StringComparison.Ordinal);
        Assert.Equal(line, error.Line);
    }
}
