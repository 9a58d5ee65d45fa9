using MeGpr.Cli.Report;

namespace MeGpr.Experiments;

/// <summary>The paper's recipe over the settings that the paper leaves out: the length scale, σ_v and the number of steps.</summary>
internal static class Sweep
{
    private static readonly double[] Slacks = [0.03, 0.1, 0.3, 1];
    private static readonly double[] FreeSlacks = [0.1, 1];
    private static readonly double[] Steps = [25, 100, 400];

    public static string Run(Settings settings)
    {
        Subject[] subjects =
        [
            new("van-der-pol", PaperSetups.VanDerPol(100), 0, 0.447, [0.4, 0.6, 0.8, 1, 1.4]),
            new("chain", PaperSetups.Chain(100, 0.05), 0, 0.890, [0.5, 0.75, 1, 1.5, 2.5]),
            new("fitzhugh-nagumo", PaperSetups.FitzHughNagumo(0.2, 0.2, 3, 0.3), 2, 2.7465, [0.2, 0.3, 0.45, 0.7], Trials: 4),
        ];
        return string.Join(
            '\n',
            subjects
                .Where(subject => settings.Includes(subject.Name))
                .Select(subject => Of(subject, settings with { AskedTrials = Math.Max(2, settings.TrialsOr(subject.Trials)) }))
        );
    }

    private static string Of(Subject subject, Settings settings)
    {
        Study Run(Method method) => Study.Run(subject.Setup, method, settings);
        Study[][] held =
        [
            .. Slacks.Select(slack => subject.Lengths.Select(length => Run(Method.Printed(settings, length, slack))).ToArray()),
        ];
        Study[][] free =
        [
            .. FreeSlacks.Select(slack =>
                Steps.Select(steps => Run(Method.Printed(settings, null, slack, (int)steps))).ToArray()
            ),
        ];
        var range = Extent.Around(held.Concat(free).SelectMany(row => row.Select(subject.Mean)).Append(0).Append(subject.Truth));
        Plot(settings, subject, "length", "length, held", subject.Lengths, Slacks, held, range);
        Plot(settings, subject, "steps", "steps, with the length free", Steps, FreeSlacks, free, range);
        return MarkdownTable.Of(
            [
                $"{subject.Name}: mean of {subject.Parameter}, {subject.InPaper} in the paper",
                .. subject.Lengths.Select(length => $"length {length}"),
                .. Steps.Select(steps => $"free, {steps} steps"),
            ],
            Slacks.Select(
                (slack, row) =>
                    held[row]
                        .Select(subject.Cell)
                        .Concat(
                            Array.IndexOf(FreeSlacks, slack) is >= 0 and var other
                                ? free[other].Select(subject.Cell)
                                : Steps.Select(_ => "")
                        )
                        .Prepend($"σ_v = {slack}")
            )
        );
    }

    private static void Plot(
        Settings settings,
        Subject subject,
        string name,
        string label,
        double[] values,
        double[] slacks,
        Study[][] studies,
        Extent range
    )
    {
        var chart = new Chart(null, label, Extent.Around(values), $"mean of {subject.Parameter}", range);
        chart.Level(subject.Truth, dashed: false);
        chart.Level(subject.InPaper, dashed: true);
        foreach (var (slack, row) in slacks.Zip(studies))
        {
            var (colour, style) = Figures.Pens[Array.IndexOf(Slacks, slack)];
            chart.Line(values, [.. row.Select(subject.Mean)], colour, $"σv {slack}", style);
        }

        settings.Write($"sweep-{subject.Name}-{name}.svg", chart.ToSvg());
    }

    /// <summary>A system, the parameter that the paper has furthest from its truth with the mean that it prints, and the lengths to hold.</summary>
    private sealed record Subject(string Name, Setup Setup, int Index, double InPaper, double[] Lengths, int Trials = 8)
    {
        public string Parameter => Setup.Model.ParameterNames[Index];

        public double Truth => Setup.Truth[Index];

        public double Mean(Study study) => study.Of(Index).Mean;

        public string Cell(Study study) => $"{Mean(study):F2}";
    }
}
