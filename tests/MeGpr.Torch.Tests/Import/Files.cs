namespace MeGpr.Torch.Tests.Import;

/// <summary>A folder that holds a small PEtab problem, for a test to change: A is made at rate s and decays at rate k.</summary>
internal sealed class Files : IDisposable
{
    public const string Decay = """
        <listOfCompartments><compartment id="c" size="2"/></listOfCompartments>
        <listOfSpecies><species id="A" compartment="c" initialConcentration="3"/></listOfSpecies>
        <listOfParameters><parameter id="k" value="0.5"/><parameter id="s" value="0"/></listOfParameters>
        <listOfReactions>
        <reaction id="loss"><listOfReactants><speciesReference species="A"/></listOfReactants>
        <kineticLaw><math><apply><times/><ci>c</ci><ci>k</ci><ci>A</ci></apply></math></kineticLaw></reaction>
        <reaction id="gain"><listOfProducts><speciesReference species="A"/></listOfProducts>
        <kineticLaw><math><apply><times/><ci>c</ci><ci>s</ci></apply></math></kineticLaw></reaction>
        </listOfReactions>
        """;

    private readonly string folder = Directory.CreateTempSubdirectory("megpr-import-").FullName;

    public Files()
    {
        this["problem.yaml"] =
            "format_version: 1\nparameter_file: p.tsv\nproblems:\n- sbml_files: [model.xml]\n  condition_files: [c.tsv]\n  observable_files: [o.tsv]\n  measurement_files: [m.tsv]\n";
        this["model.xml"] = Sbml(Decay);
        this["p.tsv"] =
            "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate\nk|log10|0.01|100|0.5|1\ng|lin|0.1|10|2|1\n";
        this["c.tsv"] = "conditionId|s\nlow|1\nhigh|4\n";
        this["o.tsv"] = "observableId|observableFormula|noiseFormula\ny|observableParameter1_y * A|noiseParameter1_y\n";
        this["m.tsv"] =
            "observableId|preequilibrationConditionId|simulationConditionId|time|measurement|observableParameters|noiseParameters\n"
            + "y|low|high|2|11.6|g|0.5\ny||low|1|2.6|1|0.1\ny|low|high|inf|16.1|g|0.2\ny|low|high|0|4.1|g|0.5\n";
    }

    public PetabProblem Problem => PetabProblem.Load(Path.Combine(folder, "problem.yaml"));

    /// <summary>In a table, a bar stands for a tab.</summary>
    public string this[string name]
    {
        get => File.ReadAllText(Path.Combine(folder, name));
        set =>
            File.WriteAllText(
                Path.Combine(folder, name),
                name.EndsWith(".tsv", StringComparison.Ordinal) ? value.Replace('|', '\t') : value
            );
    }

    public static string Sbml(string contents) => $"<sbml level=\"3\" version=\"2\"><model>\n{contents}\n</model></sbml>";

    public SbmlModel Model(string contents)
    {
        this["model.xml"] = contents.Contains("<sbml", StringComparison.Ordinal) ? contents : Sbml(contents);
        return SbmlModel.Load(Path.Combine(folder, "model.xml"));
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);
}
