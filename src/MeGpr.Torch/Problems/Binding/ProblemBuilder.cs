using System.Text;
using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Matches a model with a table.</summary>
internal sealed class ProblemBuilder
{
    private readonly Model model;
    private readonly DataSet data;
    private readonly OrderedDictionary<string, Expr> measurable;
    private readonly DataLayout layout;
    private readonly ColumnMatcher columns;
    private readonly SeriesReader reader;

    private ProblemBuilder(Model model, DataSet data)
    {
        (this.model, this.data, measurable) = (model, data, Measurable(model));
        List<string> names = [.. measurable.Keys, .. model.Inputs];
        layout = DataLayout.Of(data, names);
        columns = new(data, layout, [.. names.Union(measurable.Keys.Select(name => name + ColumnRoles.SdSuffix))]);
        reader = new(data, layout);
    }

    public static Problem Build(Model model, DataSet data) => new ProblemBuilder(model, data).Build();

    /// <summary>One input of the model, in each experiment that has values of it.</summary>
    public static InputSignal[] InputOf(Model model, DataSet data, string name) =>
        [.. new ProblemBuilder(model, data).ReadInput(name).Where(input => input.Times.Length > 0).Select(Signal)];

    /// <summary>What a column can measure: the states, then the observables. One named as a state replaces it.</summary>
    public static OrderedDictionary<string, Expr> Measurable(Model model)
    {
        var measurable = new OrderedDictionary<string, Expr>(
            model.States.Select((state, i) => KeyValuePair.Create(state.Name, Expr.State(i)))
        );
        foreach (var observable in model.Observables)
        {
            measurable[observable.Name] = observable.Value;
        }

        return measurable;
    }

    private Problem Build()
    {
        DosingRecords.RequireNoneMisread(
            data.Table,
            layout,
            column => model.Inputs.Any(name => columns[name]?.Values == column),
            column => columns.Unmatched.Any(variable => variable.Values == column)
        );
        var measured = measurable
            .Keys.Where(name => columns[name] is not null)
            .Select(name => (Name: name, Series: reader.Read(columns[name]!, SdsOf(name), model.FamilyOf(name))))
            .Where(channel => channel.Series.Any(series => series.Times.Length > 0))
            .ToList();
        if (measured.Count == 0)
        {
            throw NothingMeasured();
        }

        var groups = new OrderedDictionary<object, NoiseGroup>();
        var channels = measured.ConvertAll(channel =>
        {
            var noise = NoiseOf(channel.Name);
            var key = noise ?? (object)channel.Name;
            groups.TryAdd(key, new(noise?.FixedSd));
            return new Channel(channel.Name, measurable[channel.Name], groups.IndexOf(key), model.FamilyOf(channel.Name));
        });
        var inputs = model.Inputs.Select(ReadInput).ToList();
        var experiments = Enumerable
            .Range(0, reader.ExperimentNames.Count)
            .Where(index => measured.Exists(channel => channel.Series[index].Times.Length > 0))
            .Select(index =>
                BuildExperiment(
                    reader.ExperimentNames[index],
                    measured.ConvertAll(channel => channel.Series[index]),
                    inputs.ConvertAll(input => input[index])
                )
            );
        var problem = new Problem(model, channels, [.. groups.Values], [.. experiments], [])
        {
            TimeLabel = reader.TimeMeaning ?? layout.Time.Sources[0].Header.Text,
        };
        RequireObservedParameters(problem);
        return problem with
        {
            Warnings = [.. TypoWarnings.Find(model), .. new DataWarnings(problem, data.Table, layout, columns, reader).All()],
        };
    }

    /// <summary>An observable may go without a column, to be predicted, unless the data must fix a parameter of its own.</summary>
    private void RequireObservedParameters(Problem problem)
    {
        IEnumerable<Expr> informed =
        [
            .. model.States.Select(state => state.Rate),
            .. model.KnownValues.Select(known => known.Value),
            .. model.Jumps.Select(jump => jump.NewValue),
            .. problem.Channels.Select(channel => channel.Value),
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
                        node.Op == Op.Parameter && model.Parameters[node.Index].Prior is null && !reached.Value.Contains(node)
                    ) is
                { } orphan
            )
            {
                throw new InputException(
                    $"The table has no values of {Quote(observable.Name)}, so nothing determines {Quote(model.Parameters[orphan.Index].Name)}.",
                    $"Add the column, name it with --map {observable.Name}=COLUMN, or remove this line. The table has {data.Table.ColumnList}.",
                    model.File,
                    observable.Line
                );
            }
        }
    }

    private NoiseStatement? NoiseOf(string name) => model.Noise.FirstOrDefault(noise => noise.Columns.Contains(name));

    private Variable? SdsOf(string name) =>
        name + ColumnRoles.SdSuffix is var sd && !measurable.ContainsKey(sd) && !model.Inputs.Contains(sd) ? columns[sd] : null;

    private Series[] ReadInput(string name) =>
        reader.Read(
            (
                columns[name]
                ?? throw data.Table.Error(
                    $"The model's input {Quote(name)} has no column.",
                    $"Add one, or name it with --map {name}=COLUMN. The table has {List(layout.Variables.Select(variable => variable.Header.Name))}."
                )
            ) with
            {
                Sds = null,
            }
        );

    private Experiment BuildExperiment(string name, List<Series> series, List<Series> inputs)
    {
        var subject = name.Length == 0 ? "The table" : $"Experiment {Quote(name)}";
        var times = series
            .Where(one => one.Times.Length > 0)
            .SelectMany(one => new[] { one.Times[0], one.Times[^1] })
            .Concat(model.KnownValues.Select(known => known.Time))
            .ToList();
        var (start, end) = (times.Min(), times.Max());
        if (!(end > start && double.IsFinite(end - start)))
        {
            throw data.Table.Error(
                end > start
                    ? $"{subject} spans too long a time to compute with."
                    : $"{subject} has measurements at one time only.",
                $"A fit needs a span of time. {(name.Length == 0 ? "Check the time column, or name it with --time." : "Check the experiment's name, or remove its rows.")}"
            );
        }

        return new(
            name,
            start,
            end,
            series,
            new(
                model,
                [
                    .. inputs.Select(
                        (input, i) =>
                            input.Times.Length > 0
                                ? Signal(input)
                                : throw data.Table.Error(
                                    $"{subject} has no value of the input {Quote(model.Inputs[i])}.",
                                    "Give it in at least one row."
                                )
                    ),
                ]
            )
        );
    }

    /// <summary>Drops the rows that say nothing new, such as a covariate repeated on every row.</summary>
    private static InputSignal Signal(Series input)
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

    private InputException NothingMeasured() =>
        data.Table.Error(
            "No column holds values of a state or observable of the model.",
            $"The model has {List(measurable.Keys)} and the table has {List(layout.Variables.Select(variable => variable.Header.Name))}. Rename a column, or add --map NAME=COLUMN."
                + DataWarnings.ObserveHint(model, columns.Unmatched)
                + (measurable.Keys.All(name => Ascii.IsValid(name)) ? "" : " If a name looks garbled, save both files as UTF-8.")
        );
}
