using MeGpr.Torch.Language;

namespace MeGpr.Torch.Problems;

/// <summary>Places a problem's parameters in one vector: the shared ones, then each experiment's own.</summary>
internal sealed class ParameterLayout
{
    private readonly Model model;
    private readonly IReadOnlyList<Experiment> experiments;
    private readonly int[] rank;

    public ParameterLayout(Model model, IReadOnlyList<Experiment> experiments)
    {
        (this.model, this.experiments) = (model, experiments);
        var all = Enumerable.Range(0, model.Parameters.Count).ToArray();
        Shared = Array.FindAll(all, p => !model.Parameters[p].PerExperiment);
        Local = Array.FindAll(all, p => model.Parameters[p].PerExperiment);
        ParameterInColumn = [.. Local, .. Shared];
        ColumnOf = Array.ConvertAll(all, p => Array.IndexOf(ParameterInColumn, p));
        rank = Array.ConvertAll(all, p => Math.Max(Array.IndexOf(Shared, p), Array.IndexOf(Local, p)));
    }

    /// <summary>The model's parameters that all experiments share.</summary>
    public int[] Shared { get; }

    /// <summary>The model's parameters of which each experiment has its own.</summary>
    public int[] Local { get; }

    /// <summary>The order in one experiment's rows: its own parameters first, so that they are eliminated before the shared ones.</summary>
    public int[] ParameterInColumn { get; }

    /// <summary>The column of each of the model's parameters.</summary>
    public int[] ColumnOf { get; }

    public int Experiments => experiments.Count;

    /// <summary>The model's parameter of which an entry is a value.</summary>
    public Parameter this[int index] => model.Parameters[ParameterAt(index)];

    public int Count => Shared.Length + Local.Length * experiments.Count;

    public int IndexOf(int parameter, int experiment) =>
        model.Parameters[parameter].PerExperiment ? Shared.Length + experiment * Local.Length + rank[parameter] : rank[parameter];

    public int ParameterAt(int index) => index < Shared.Length ? Shared[index] : Local[(index - Shared.Length) % Local.Length];

    /// <summary>The experiment that an entry belongs to, or −1 if it is shared.</summary>
    public int ExperimentAt(int index) => index < Shared.Length ? -1 : (index - Shared.Length) / Local.Length;

    public string NameAt(int index) => Qualify(model.Parameters[ParameterAt(index)].Name, ExperimentAt(index));

    /// <summary><c>ka[3]</c>, or the bare name for a shared quantity or a table without experiments.</summary>
    public string Qualify(string name, int experiment) =>
        experiment < 0 || experiments[experiment].Name.Length == 0 ? name : $"{name}[{experiments[experiment].Name}]";

    /// <summary>The values that hold in one experiment, in the model's order.</summary>
    public double[] ValuesIn(int experiment, double[] all)
    {
        var values = new double[rank.Length];
        for (var p = 0; p < values.Length; p++)
        {
            values[p] = all[IndexOf(p, experiment)];
        }

        return values;
    }
}
