(** Sums over independent choices. Each row picks one of its options, and a table is one pick for each. *)

From Nrfdr Require Export Sums.

Section Products.
  Context {A : Type}.
  Implicit Types (options : list (list A)) (p : A -> bool).

  Fixpoint product options : list (list A) :=
    match options with
    | [] => [[]]
    | first :: later => flat_map (fun x => map (cons x) (product later)) first
    end.

  Lemma in_product options : forall l, In l (product options) -> Forall2 (@In A) l options.
  Proof.
    induction options as [|first later IH]; simpl; intros l H; [now destruct H as [<-|[]]|].
    apply in_flat_map in H as (x & Hx & (l' & <- & H)%in_map_iff). auto.
  Qed.

  Lemma length_in_product options l : In l (product options) -> length l = length options.
  Proof. intros picks%in_product. induction picks; simpl; auto. Qed.

  Open Scope Q_scope.

  Lemma product_cons first later F :
    sum (product (first :: later)) F == sum first (fun x => sum (product later) (fun l => F (x :: l))).
  Proof. simpl. induction first as [|x first IH]; simpl; [easy|]. now rewrite sum_app, sum_map, IH. Qed.

  (** Rows that are picked with no regard to their choices can choose first. *)
  Lemma product_split p options :
    (forall row x y, In row options -> In x row -> In y row -> p x = p y) ->
    forall F : list A -> list A -> Q,
    sum (product options) (fun l => F (filter p l) (filter (fun x => negb (p x)) l)) ==
    sum (product (filter (existsb p) options))
        (fun g => sum (product (filter (fun row => negb (existsb p row)) options)) (F g)).
  Proof.
    induction options as [|row later IH]; intros same F; [simpl; lra|].
    assert (constant : forall x, In x row -> p x = existsb p row).
    { intros x Hx. apply eq_true_iff_eq. rewrite existsb_exists. split; [eauto|].
      intros (y & Hy & <-). apply (same row); simpl; auto. }
    specialize (IH (fun row x y H => same row x y (or_intror H))).
    rewrite product_cons. cbn [filter]. destruct (existsb p row); cbn [negb].
    - rewrite product_cons. apply sum_ext. intros x Hx. rewrite (constant x Hx).
      apply (IH (fun g => F (x :: g))).
    - rewrite (sum_swap (product _) (product _)), product_cons. apply sum_ext. intros x Hx.
      rewrite (constant x Hx), <- sum_swap. apply (IH (fun g l => F g (x :: l))).
  Qed.

  (** Reveal the rows whose choice fails p. The others are still independent, among the options that pass. *)
  Lemma product_given p (good : list A -> Prop) options :
    Forall (fun row => filter p row = [] \/ good (filter p row)) options ->
    forall F : list A -> list A -> Q,
    (forall revealed others, Forall good others -> (length others <= length options)%nat ->
                             sum (product others) (F revealed) <= 0) ->
    sum (product options) (fun l => F (filter (fun x => negb (p x)) l) (filter p l)) <= 0.
  Proof.
    induction 1 as [|row later Hrow _ IH]; intros F given; [now apply (given [] [])|].
    set (out := filter (fun x => negb (p x))) in *.
    assert (passing : sum (filter p row) (fun x =>
      sum (product later) (fun l => F (out l) (x :: filter p l))) <= 0).
    { destruct Hrow as [->|Hrow]; [easy|]. rewrite sum_swap.
      apply (IH (fun g l => sum (filter p row) (fun x => F g (x :: l)))).
      intros g others good_others few. rewrite <- sum_swap, <- (product_cons _ _ (F g)).
      apply given; simpl; auto with arith. }
    eapply Qle_trans, passing. rewrite product_cons, sum_filter. apply sum_le. intros x _.
    unfold out. cbn [filter]. destruct (p x); [apply Qle_refl|]. apply (IH (fun g => F (x :: g))). simpl in *.
    auto.
  Qed.

  Close Scope Q_scope.
End Products.
