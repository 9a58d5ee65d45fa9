using MeGpr.Torch.Import;
using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch;

/// <summary>A fitting problem in PEtab 1 or 2, translated into a model and a table. Immutable.</summary>
public sealed class PetabProblem
{
    private readonly PetabContent content;
    private readonly PetabTranslation translation;

    private PetabProblem(PetabContent content)
    {
        (this.content, translation) = (content, new(content));
        Data = DataSet.Parse(translation.Table);
    }

    /// <summary>The model. Its <see cref="Model.Text"/> is what <c>megpr convert</c> writes.</summary>
    public Model Model => translation.Model;

    /// <summary>
    /// The model for <see cref="Estimator.Sample(Model, DataSet, SampleOptions?, CancellationToken)"/>. In PEtab 1 a parameter
    /// on a log scale that has no prior is uniform in its logarithm, which moves no optimum but shapes the posterior.
    /// </summary>
    public Model ModelToSample => field ??= Model.Parse(translation.TextToSample());

    /// <summary>The measurements and conditions, to pass to <see cref="Estimator"/> with <see cref="Model"/>.</summary>
    public DataSet Data { get; }

    /// <summary>The same as CSV.</summary>
    public string DataText => translation.Table;

    /// <summary>What the files say that plays no part in a fit.</summary>
    public IReadOnlyList<FitWarning> Warnings => [.. content.Sbml.Warnings, .. content.Warnings, .. translation.Warnings];

    internal string? ModelFile => content.Sbml.File;

    /// <summary>Reads a problem from its YAML file.</summary>
    /// <exception cref="InputException">A file is missing or faulty, or uses what is not supported.</exception>
    public static PetabProblem Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        try
        {
            return new(PetabReader.Read(path));
        }
        catch (InputException fault) when (fault.File is null)
        {
            throw new Place(path).Error(fault.Cause, fault.Remedy);
        }
    }

    /// <summary>The likelihood, with the log prior as PEtab defines it and the simulations in the order of the measurements.</summary>
    /// <param name="values">Of estimated parameters, in place of their nominal ones.</param>
    /// <param name="cancellationToken">Stops a long solve.</param>
    /// <exception cref="InputException">A value is missing or unknown, or the equations have no solution there.</exception>
    public Evaluation Evaluate(IReadOnlyDictionary<string, double>? values = null, CancellationToken cancellationToken = default)
    {
        var estimated = content.Parameters.Where(each => each.IsEstimated).ToList();
        var (given, used) = (values ?? new Dictionary<string, double>(), Model.ParameterNames.ToHashSet());
        ScenarioValues.Check(given, estimated.ConvertAll(each => each.Id), "parameter to estimate");
        double? ValueOf(PetabParameter each) => given.TryGetValue(each.Id, out var value) ? value : each.Nominal;
        var all = estimated
            .Where(each => used.Contains(each.Id))
            .ToDictionary(
                each => each.Id,
                each =>
                    ValueOf(each)
                    ?? throw each.Row.Place.Error(
                        $"{Quote(each.Id)} has no nominal value.",
                        $"Fill it in, or give --set {each.Id}=VALUE."
                    )
            );
        return new(PointEvaluation.Of(Bind(Model), all, cancellationToken) with { LogPrior = LogPriorAt(given) });
    }

    /// <summary>PEtab's parameter table, with a fit's estimates as the nominal values.</summary>
    public string ParameterTable(FitResult fit)
    {
        ArgumentNullException.ThrowIfNull(fit);
        double? ValueOf(PetabParameter each) =>
            fit.Record.Model.Fixed.TryGetValue(each.Id, out var held) ? held : fit.Parameters.GetValueOrDefault(each.Id)?.Value;
        return TsvFile.Rewrite(
            [.. content.Parameters.Select(each => each.Row)],
            "nominalValue",
            "nominalValue",
            [.. content.Parameters.Select(ValueOf)]
        );
    }

    /// <summary>PEtab's simulation table: the measurement table, with a fit's values in place of the measurements.</summary>
    /// <exception cref="ArgumentException">The fit is of another problem.</exception>
    public string SimulationTable(FitResult fit)
    {
        ArgumentNullException.ThrowIfNull(fit);
        var (series, values) = (
            fit.Series.ToDictionary(each => (each.Experiment, each.Name)),
            new double?[content.Measurements.Count]
        );
        foreach (var rows in content.Measurements.Index().GroupBy(row => translation.SeriesOf(row.Item)))
        {
            var fitted =
                series.GetValueOrDefault(rows.Key)?.Fitted is { } found && found.Count == rows.Count()
                    ? found
                    : throw new ArgumentException("The fit is of another problem.", nameof(fit));
            foreach (var (row, value) in rows.OrderBy(row => row.Item.Time).Zip(fitted))
            {
                values[row.Index] = value;
            }
        }

        return TsvFile.Rewrite([.. content.Measurements.Select(each => each.Row)], "measurement", "simulation", values);
    }

    /// <summary>As PEtab defines it, at the values given or else the nominal ones.</summary>
    internal double LogPriorAt(IReadOnlyDictionary<string, double> values) =>
        content
            .Parameters.Where(each => each.IsEstimated)
            .Sum(each =>
                (values.TryGetValue(each.Id, out var own) ? own : each.Nominal) is { } value
                    ? each.LogPrior(value)
                    : each.FlatLogPrior()
            );

    /// <summary>Matches the table with the model, or with a copy that fixes some parameters.</summary>
    internal Problem Bind(Model model)
    {
        var problem = Build(model);
        return problem.ValueCount == content.Measurements.Count
            ? problem with
            {
                // The ids of conditions are declared, so two that are alike are no slip.
                Warnings =
                [
                    .. Warnings,
                    .. problem.Warnings.Where(warning => warning.Code != "similar-labels").Select(InOwnTerms),
                ],
            }
            : throw new InvalidOperationException(
                $"The converted table was read as {problem.ValueCount} values, not {content.Measurements.Count}."
            );
    }

    private static FitWarning InOwnTerms(FitWarning warning) =>
        warning.Code switch
        {
            "no-parameters" => new(
                warning.Code,
                "No parameter is left to estimate. See the parameter table's column \"estimate\"."
            ),
            "missing-code" => new(warning.Code, $"{warning.Message.Split(", add --missing")[0]}, remove its row."),
            _ => warning,
        };

    /// <summary>The user has seen neither the text nor the table, so a fault in one is put where it came from.</summary>
    private Problem Build(Model model)
    {
        const string Text = "model.ode";
        try
        {
            return ProblemBuilder.Build(model, Data);
        }
        catch (InputException)
        {
            try
            {
                // With a name, a line of the text can be told from one of the table.
                return ProblemBuilder.Build(ModelCompiler.Compile(model.Text, Text, model.Fixed), Data);
            }
            catch (InputException fault)
            {
                throw fault.File is null && content.Measurements.ElementAtOrDefault(fault.Line - 2 ?? -1) is { } measurement
                    ? measurement.Row.Place.Error(
                        fault.Cause,
                        "Remove the row, or change the formula or the noise of its observable."
                    )
                    : translation.PlaceOf(fault.File == Text ? fault.Line : null).Error(fault.Cause, fault.Remedy);
            }
        }
    }
}
