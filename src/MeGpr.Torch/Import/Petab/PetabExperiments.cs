using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Reads the conditions and, in version 2, the experiments that put them in order.</summary>
internal sealed class PetabExperiments
{
    private readonly int version;
    private readonly Dictionary<string, Dictionary<string, Setting>> conditions = [];
    private readonly Dictionary<string, PetabExperiment> experiments = [];
    private readonly bool namesNeedBoth;

    /// <param name="files">The problem's.</param>
    /// <param name="symbols">Gains the quantities that only conditions define.</param>
    /// <param name="observed">The ids in the observables.</param>
    /// <param name="measurements">Their rows.</param>
    public PetabExperiments(
        PetabFiles files,
        PetabSymbols symbols,
        IReadOnlySet<string> observed,
        IReadOnlyList<TsvRow> measurements
    )
    {
        version = files.Version;
        var rows =
            version == 1
                ? files.Rows("condition", "conditionId")
                : files.Rows("condition", "conditionId", "targetId", "targetValue");
        var cells = rows.SelectMany(row =>
                (
                    version == 1
                        ? row.Columns.Keys.Except(["conditionId", "conditionName"]).Select(id => (Id: id, Column: id))
                        : [(row.Required("targetId"), "targetValue")]
                ).Select(cell => (Row: row, Target: symbols.Target(cell.Id, row.Place, observed), cell.Column))
            )
            .ToList();
        foreach (var row in rows.Where(row => !conditions.TryAdd(row.Id("conditionId"), []) && version == 1))
        {
            throw PetabSymbols.Repeated(row.Id("conditionId"), row);
        }

        foreach (var (row, target, column) in cells.Where(cell => cell.Row.Text(cell.Column, symbols.Defines).Length > 0))
        {
            Add(conditions[row.Id("conditionId")], target, new(symbols.Resolve(row.Formula(column), row.Place), row.Place));
        }

        foreach (
            var own in files.Rows("experiment", "experimentId", "time", "conditionId").GroupBy(row => row.Id("experimentId"))
        )
        {
            experiments[own.Key] = Experiment(
                own.Key,
                [.. own.GroupBy(row => row.RequiredNumber("time")).OrderBy(period => period.Key).Select(Merged)]
            );
        }

        namesNeedBoth = measurements
            .GroupBy(row => ConditionIn(row, "simulationConditionId"))
            .Any(same => same.DistinctBy(row => ConditionIn(row, "preequilibrationConditionId")).Skip(1).Any());

        // Without that column every row would be of the model as it is.
        if (
            version == 2
            && conditions.Count + experiments.Count > 0
            && measurements.FirstOrDefault(row => !row.Columns.ContainsKey("experimentId")) is { } bare
        )
        {
            throw new Place(bare.Place.File, 1).Error(
                "The table has no column \"experimentId\".",
                "Add it. In PEtab 2 a measurement names an experiment, and the experiment names its conditions."
            );
        }
    }

    /// <summary>That of a row of the measurement table.</summary>
    public PetabExperiment Of(TsvRow row)
    {
        var (before, id) =
            version == 1
                ? (ConditionIn(row, "preequilibrationConditionId"), row.Required("simulationConditionId"))
                : ("", row.Text("experimentId", experiments.ContainsKey));
        var key = before.Length == 0 ? id : $"{id}\t{before}";
        return experiments.TryGetValue(key, out var known) ? known
            : version == 1
                ? experiments[key] = new(
                    namesNeedBoth && before.Length > 0 ? $"{id} after {before}" : id,
                    before.Length == 0 ? null : new(double.NegativeInfinity, Condition(before, row)),
                    new(0, Condition(id, row)),
                    []
                )
            : id.Length == 0 ? experiments[key] = Experiment("as modelled", [])
            : throw row.Place.Error(
                $"The experiment table does not define {Quote(id)}.",
                $"{Suggest(id, experiments.Keys)}Correct the id, or add it."
            );
    }

    private static PetabExperiment Experiment(string id, List<Period> periods)
    {
        var timed = periods.FindAll(period => double.IsFinite(period.Time));
        return new(id, periods.Except(timed).FirstOrDefault(), timed.FirstOrDefault(Period.Unchanged), [.. timed.Skip(1)]);
    }

    private static void Add(Dictionary<string, Setting> settings, string target, Setting setting)
    {
        if (!settings.TryAdd(target, setting))
        {
            throw setting.Place.Error(
                $"{Quote(target)} is set twice at one time, also on line {settings[target].Place.Line}.",
                "Keep one."
            );
        }
    }

    private Period Merged(IGrouping<double, TsvRow> rows)
    {
        var settings = new Dictionary<string, Setting>();
        foreach (
            var (target, setting) in rows.Where(row => ConditionIn(row, "conditionId").Length > 0)
                .SelectMany(row => Condition(row.Id("conditionId"), row))
        )
        {
            Add(settings, target, setting);
        }

        return rows.Key < double.PositiveInfinity
            ? new(rows.Key, settings)
            : throw rows.First().Place.Error("A period cannot start at inf.", "Write -inf for a pre-equilibration.");
    }

    private string ConditionIn(TsvRow row, string column) => row.Text(column, conditions.ContainsKey);

    private Dictionary<string, Setting> Condition(string id, TsvRow row) =>
        conditions.GetValueOrDefault(id)
        ?? throw row.Place.Error(
            $"The condition table does not define {Quote(id)}.",
            $"{Suggest(id, conditions.Keys)}Correct the id, or add it."
        );
}
