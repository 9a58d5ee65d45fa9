using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Matches a model with its tables.</summary>
internal sealed class ProblemBuilder
{
    private readonly Model model,
        counted;
    private readonly OrderedDictionary<string, Expr> measurable;
    private readonly List<BoundTable> tables;
    private readonly IncreaseRows increases;

    private ProblemBuilder(Model model, DataSet data)
    {
        (this.model, counted, measurable) = (model, model.Counted, Measurable(model.Counted));
        increases = new(counted, measurable);
        tables = [.. TableAgreement.WithOwnMaps(data.Parts).Select(part => new BoundTable(model, measurable.Keys, part))];
    }

    public static Problem Build(Model model, DataSet data) => new ProblemBuilder(model.Plain, data).Build();

    /// <summary>One input of the model, in each experiment that has values of it.</summary>
    public static InputSignal[] InputOf(Model model, DataSet data, string name) =>
        [
            .. new ProblemBuilder(model, data)
                .tables.SelectMany(table => table.ReadInput(name))
                .Where(input => input.Times.Length > 0)
                .Select(Signal),
        ];

    /// <summary>What a column can measure: the states, then the observables. One named as a state replaces it.</summary>
    public static OrderedDictionary<string, Expr> Measurable(Model model)
    {
        var measurable = new OrderedDictionary<string, Expr>(
            model.States.SkipLast(model.Counters).Select((state, i) => KeyValuePair.Create(state.Name, Expr.State(i)))
        );
        foreach (var observable in model.Observables)
        {
            measurable[observable.Name] = observable.Value;
        }

        return measurable;
    }

    private Problem Build()
    {
        tables.ForEach(table => table.ReadMeasurements());
        var measured = measurable.Keys.Where(name => tables.Exists(table => table.Measured.ContainsKey(name))).ToList();
        TableAgreement.Require(tables, measured);

        var experiments = WithSpans([.. tables.SelectMany(table => ExperimentsOf(table, measured))]);
        var noise = new NoiseBinder(counted);
        var channels = measured.ConvertAll(name =>
            noise.Bind(name, measurable[name], column =>
                measured.IndexOf(column) is >= 0 and var c ? experiments.Select(each => each.Series[c]) : []
            )
        );
        var problem = new Problem(noise.Model, channels, noise.Groups, experiments, [])
        {
            Stated = model,
            TimeLabel = TimeLabel(),
        };
        if (
            channels.Where((_, c) => experiments.TrueForAll(each => each.Series[c].Times.Length == 0)).FirstOrDefault() is
            { } empty
        )
        {
            throw tables[0]
                .Table.Error(
                    $"{Quote(empty.Name)} is an increase, and has no value after an experiment's first row.",
                    "Give the start in the model, as in \"C(0) = 0\", or add rows."
                );
        }

        RequireObservedParameters(problem);
        return problem with
        {
            Warnings =
            [
                .. TypoWarnings.Find(model),
                .. increases.Warnings,
                .. tables.SelectMany(table => table.Warnings).Distinct(),
                .. TableWarnings.Find(model, tables),
                .. TableAgreement.Warnings(tables, [.. measured, .. model.Inputs]),
                .. new DataWarnings(problem).All(),
            ],
        };
    }

    private IEnumerable<Experiment> ExperimentsOf(BoundTable table, List<string> channels)
    {
        Series Empty(string name) =>
            new([], [], tables.Exists(other => other.Measured.GetValueOrDefault(name)?[0].Sds is not null) ? [] : null);
        var (inputs, rows) = (
            model.Inputs.Select(table.ReadInput).ToList(),
            counted.Counters > 0 ? table.Reader.RowTimes() : null
        );
        return table
            .Reader.ExperimentNames.Index()
            .Where(run => table.Measures(run.Index))
            .Select(run =>
                BuildExperiment(
                    table.Table,
                    DataPart.Join(table.Part.Name, run.Item),
                    channels.ConvertAll(name => table.Measured.GetValueOrDefault(name)?[run.Index] ?? Empty(name)),
                    inputs.ConvertAll(input => input[run.Index]),
                    channels,
                    rows?[run.Index] ?? []
                )
            );
    }

    /// <summary>An experiment that is measured only at its start gets a short span, so that it has a path like any other.</summary>
    private List<Experiment> WithSpans(List<Experiment> experiments)
    {
        const double Share = 0.01; // Of the shortest other span: too little for a path to stray in.
        var spans = experiments.Select(experiment => experiment.End - experiment.Start).Where(span => span > 0).ToList();

        // Where the start is known, or is a steady state, one time is enough.
        spans.AddRange(spans.Count == 0 && model.KnownValues.Count >= model.States.Count ? [1 / Share] : []);
        return spans.Count > 0
            ? experiments.ConvertAll(each =>
                each.End > each.Start
                    ? each
                    : each with
                    {
                        End = Math.Max(each.Start + Share * spans.Min(), each.Start + 1e-12 * Math.Abs(each.Start)),
                    }
            )
            : throw tables[0]
                .Table.Error(
                    $"{(experiments.Count == 1 ? "The table" : "Every experiment")} has measurements at one time only.",
                    "A fit needs a span of time. Check the time column, name it with --time, or give the start in the model, as in \"x(0) = 1\"."
                );
    }

    private string TimeLabel()
    {
        var (time, meaning) = (tables[0].Layout.Time, tables[0].Reader.TimeMeaning);
        return meaning is null ? time.Sources[0].AsNumbers.Header.Label
            : tables.TrueForAll(table => table.Reader.TimeMeaning == meaning) ? meaning
            : $"{time.Unit} since the start of each experiment";
    }

    /// <summary>An observable may go without a column, to be predicted, unless the data must fix a parameter of its own.</summary>
    private void RequireObservedParameters(Problem problem)
    {
        IEnumerable<Expr> informed =
        [
            .. counted.Dynamics,
            .. model.KnownValues.Select(known => known.Value),
            .. problem.Channels.SelectMany(channel => channel.Outputs),
        ];
        var reached = new Lazy<HashSet<Expr>>(() => [.. Expr.InOrder(informed)]);
        foreach (
            var observable in model.Observables.Where(observable =>
                problem.Channels.All(channel => channel.Name != observable.Name)
            )
        )
        {
            if (
                Expr.InOrder(observable.Value)
                    .Find(node =>
                        node.Op == Op.Parameter
                        && model.Parameters[node.Index].StatedPrior is null
                        && !reached.Value.Contains(node)
                    ) is
                { } orphan
            )
            {
                throw new InputException(
                    $"The table has no values of {Quote(observable.Name)}, so nothing determines {Quote(model.Parameters[orphan.Index].Name)}.",
                    $"Add the column, name it with --map {observable.Name}=COLUMN, or remove this line. The table has {tables[0].Table.ColumnList}.",
                    model.File,
                    observable.Line
                );
            }
        }
    }

    private Experiment BuildExperiment(
        Table table,
        string name,
        List<Series> series,
        List<Series> inputs,
        List<string> channels,
        double[] rows
    )
    {
        (series, rows) = counted.Counters > 0 ? increases.Count(channels, series, rows) : (series, rows);
        var subject = name.Length == 0 ? "The table" : $"Experiment {Quote(name)}";
        var times = series
            .Where(one => one.Times.Length > 0)
            .SelectMany(one => new[] { one.Times[0], one.Times[^1] })
            .Concat(model.KnownValues.Select(known => known.Time))
            .Concat(rows.Take(1))
            .ToList();
        var (start, end) = (times.Min(), times.Max());
        if (model.KnownValues.FirstOrDefault(known => known.Settles && known.Time > start) is { } rest)
        {
            throw new InputException(
                FormattableString.Invariant(
                    $"The model starts at rest at t = {rest.Time}, but {subject} has a row at t = {start}."
                ),
                "Start at rest at the time of the first row, or before it.",
                model.File,
                rest.Line
            );
        }

        if (!double.IsFinite(end - start))
        {
            throw table.Error(
                $"{subject} spans too long a time to compute with.",
                "Check the time column, or name it with --time."
            );
        }

        return new(
            name,
            start,
            end,
            series,
            new(
                counted,
                [
                    .. inputs.Select(
                        (input, i) =>
                            input.Times.Length > 0
                                ? Signal(input)
                                : throw table.Error(
                                    $"{subject} has no value of the input {Quote(model.Inputs[i])}.",
                                    "Give it in at least one row."
                                )
                    ),
                ]
            )
            {
                Rows = rows,
            }
        );
    }

    /// <summary>Drops the rows that say nothing new, such as a covariate repeated on every row.</summary>
    public static InputSignal Signal(Series input)
    {
        var (times, values) = (input.Times, input.Values);
        var kept = Enumerable
            .Range(0, times.Length)
            .Where(i => i == 0 || i == times.Length - 1 || times[i - 1] != times[i + 1])
            .ToList();
        kept =
        [
            .. kept.Where(
                (row, i) =>
                    (i > 0 && values[kept[i - 1]] != values[row]) || (i + 1 < kept.Count && values[kept[i + 1]] != values[row])
            ),
        ];
        return kept.Count == 0
            ? new([times[0]], [values[0]])
            : new([.. kept.Select(row => times[row])], [.. kept.Select(row => values[row])]);
    }
}
